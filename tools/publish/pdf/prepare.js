// Turns a page of the site into a chapter on paper, and returns its headings.
async ({ name, names, inside, numbers, end }) => {
  await window.MathJax?.startup?.promise;
  await new Promise((done) => setTimeout(done)); // book.js waits for MathJax too
  const article = document.querySelector("article.bd-article");
  const all = (selector) => [...article.querySelectorAll(selector)];
  const remove = (selector) => all(selector).forEach((element) => element.remove());
  const make = (tag, className, ...children) => {
    const element = Object.assign(document.createElement(tag), { className });
    element.append(...children);
    return element;
  };
  document.body.replaceChildren(make("div", "bd-content", article));

  // Solutions and boxes are unfolded. Other folded code is left out.
  for (const details of all(".cell details")) {
    details.querySelector("summary").remove();
    if (details.closest(".tag_solution, .tag_aside")) details.replaceWith(...details.childNodes);
    else details.remove();
  }
  for (const cell of all(".cell")) if (!cell.children.length) cell.remove();
  for (const details of all("details")) details.open = true;
  for (const box of all(".dropdown, .toggle")) box.classList.remove("dropdown", "toggle", "toggle-hidden");
  remove(".toggle-button, .copybtn, .headerlink, .toctree-wrapper");

  // A slider becomes the frame where it starts, and one with each control in turn at its far end.
  for (const slider of all(".vpep-slider")) {
    const labels = [...slider.querySelectorAll("label")];
    const image = slider.querySelector("img");
    const frame = () => {
      const setting = labels.map((label) => `${label.firstChild.textContent} = ${label.lastChild.textContent}`);
      return make("div", "frame", make("p", "setting", setting.join(", ")), image.cloneNode());
    };
    const frames = [frame()];
    for (const input of slider.querySelectorAll("input")) {
      input.value = 2 * input.value >= input.max ? 0 : input.max;
      input.dispatchEvent(new Event("input", { bubbles: true }));
      frames.push(frame());
      input.value = input.defaultValue;
    }
    image.replaceWith(...frames);
    labels.forEach((label) => label.remove());
  }

  // An experiment becomes two frames: its start, and its first control at the far end.
  for (const experiment of all(".vpep-experiment")) {
    const form = experiment.querySelector("form");
    const inputs = [...form.querySelectorAll("input, select")];
    const shown = [...experiment.querySelectorAll(".vpep-panels, .vpep-sentence")];
    const words = (input) => {
      const name = input.ariaLabel ?? input.closest("label").querySelector("span").textContent;
      if (input.type === "checkbox") return `${name}: ${input.checked ? "yes" : "no"}`;
      return `${name} = ${input.ariaValueText ?? input.value}`;
    };
    const frame = (named) => {
      const setting = make("p", "setting", named.map(words).join("; "));
      return make("div", "frame", setting, ...shown.map((part) => part.cloneNode(true)));
    };
    const start = frame(inputs);
    const [first] = inputs;
    if (first.type === "checkbox") first.checked = !first.checked;
    else if (first.type === "range") first.value = 2 * first.value >= first.max ? 0 : first.max;
    else first.selectedIndex = first.selectedIndex ? 0 : first.length - 1;
    await experiment.redraw();
    form.replaceWith(start, frame([first]));
    shown.forEach((part) => part.remove());
  }

  // The text points to things that only the site and the notebooks have.
  for (const paragraph of all("p")) {
    for (const text of [...paragraph.childNodes].filter((node) => node instanceof Text)) {
      text.data = text.data
        .replace(/\b([Tt]he)\s+folded\b/g, "$1 notebook’s folded")
        .replace(/Things\s+to\s+try:$/, "Things to try with these controls, on the site or in the notebook:");
    }
  }
  for (const link of all("a.download")) {
    const file = make("code", "", link.pathname.split("/").pop());
    link.replaceWith("The notebook ", file, " is on the site.");
  }

  // A line that introduces a formula, a list or a table stays with it.
  for (const paragraph of all("p")) {
    const next = paragraph.nextElementSibling;
    const opens = next?.matches("div.math, li > ul") || (next && /:\s*$/.test(paragraph.textContent));
    if (opens) paragraph.classList.add("lead-in");
  }
  if (Object.keys(numbers).length) article.querySelector("section").classList.add("index");

  const headings = all("h1, h2, h3").map((heading) => {
    const copy = heading.cloneNode(true);
    copy.querySelectorAll("mjx-math").forEach((glyphs) => glyphs.remove());
    const level = Number(heading.tagName[1]);
    const target = `${name}#${level === 1 ? "" : heading.closest("section").id}`;
    return { level, text: copy.textContent.trim(), target };
  });

  // What only the site has, such as a deck of slides, keeps its text and loses its link.
  for (const link of all("a[href]")) {
    if (link.origin !== location.origin) continue;
    const page = link.pathname.slice(1).replace(/\.html$/, "");
    const target = `${page}#${decodeURIComponent(link.hash.slice(1))}`;
    if (target in numbers) link.append(`,\u00a0p.\u00a0${numbers[target]}`);
    if (names.includes(page)) link.href = inside + target;
    else link.replaceWith(...link.childNodes);
  }
  // A section can begin at the foot of one page and its heading on the next: links go to the heading.
  for (const heading of all("section > :is(h1, h2, h3, h4)")) {
    const section = heading.parentElement;
    heading.append(...section.querySelectorAll(":scope > span[id]:empty:has(~ :is(h1, h2, h3, h4))"));
    heading.id = section.id;
    section.removeAttribute("id");
  }
  article.append(Object.assign(make("div", ""), { id: end }));
  // Chromium records where an element is printed only if the same page links to it.
  const links = all("[id]").map(({ id }) => Object.assign(make("a", ""), { href: `#${id}` }));
  document.body.append(make("div", "d-none", ...links));
  return headings;
}
