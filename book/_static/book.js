addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;

  // A line may break after a formula, which would leave its punctuation to start the next line.
  for (const formula of document.querySelectorAll(".bd-article span.math")) {
    const text = formula.nextSibling;
    const marks = text?.nodeType === Node.TEXT_NODE && text.data.match(/^[.,;:?)]+/);
    if (marks) {
      text.splitText(marks[0].length);
      formula.append(text);
    }
  }

  // A formula, table or listing that scrolls sideways must be reachable by keyboard too.
  const observer = new ResizeObserver((entries) => {
    for (const { target } of entries) {
      if (target.scrollWidth > target.clientWidth) target.tabIndex = 0;
    }
  });
  const wide = ".math, mjx-container, pre, .highlight, .pst-scrollable-table-container, .sig";
  for (const element of document.querySelectorAll(`.bd-article :is(${wide})`)) {
    observer.observe(element);
  }
});
