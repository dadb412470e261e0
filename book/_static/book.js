// A formula, table or listing that scrolls sideways must be reachable by keyboard too.
addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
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
