// Waits for the fonts and pictures, and shrinks whatever the site would scroll sideways.
// Marks what is too short to be split between pages. Returns the text of whatever is still too wide.
async () => {
  await Promise.all([...document.fonts].filter((f) => /Book/.test(f.family)).map((f) => f.load()));
  await Promise.all([...document.images].map((image) => image.decode()));
  await document.fonts.ready;
  const width = (element) => element.getBoundingClientRect().width;
  for (const element of document.querySelectorAll("table, div.math mjx-math")) {
    const holder = element.closest("div.math") ?? element.parentElement;
    const number = holder.querySelector(".eqno");
    const room = width(holder) - (number ? width(number) + 12 : 0);
    if (width(element) > room + 1) element.style.zoom = room / width(element);
  }
  for (const element of document.querySelectorAll(".admonition, table, .cell_input, div.highlight")) {
    element.classList.toggle("short", element.getBoundingClientRect().height < 190); // 50 mm
  }
  const edge = document.body.getBoundingClientRect().right + 2;
  const blocks = [...document.querySelectorAll("p, pre, dt, td, img, mjx-container")];
  const reach = (element) => element.getBoundingClientRect().left + element.scrollWidth * element.currentCSSZoom;
  return blocks.filter((element) => reach(element) > edge).map((e) => e.alt ?? e.textContent.slice(0, 80));
}
