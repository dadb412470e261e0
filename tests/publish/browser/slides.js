// Checks that run inside a deck. Each returns a list of faults.
window.slides = {
  // Show every slide in turn, with its answer, and measure it in the slide's own pixels.
  async layout() {
    const faults = [];
    for (const [index, section] of Reveal.getSlides().entries()) {
      Reveal.slide(index, 0, 99);
      const say = (fault) => faults.push(`slide ${index + 1}: ${fault}`);
      const image = section.querySelector("img");
      await image?.decode();
      const outside = (element, frame) => {
        const [a, b] = [element.getBoundingClientRect(), frame.getBoundingClientRect()];
        const by = Math.max(b.left - a.left, a.right - b.right, b.top - a.top, a.bottom - b.bottom);
        return by / Reveal.getScale() > 1 || element.scrollWidth > frame.clientWidth + 1;
      };
      const content = section.querySelector(".content");
      const spills = (selector, frame) =>
        [...section.querySelectorAll(selector)].some((part) => outside(part, frame));
      const slide = section.querySelector(".slide");
      if (spills(".slide > *", slide) || spills(".exhibit, .text > *", content)) say("overflows");
      for (const part of content.querySelectorAll("mjx-math, table, pre, label")) {
        const a = part.getBoundingClientRect();
        const b = part.closest(".box, .text, .exhibit").getBoundingClientRect();
        if (a.right > b.right + 1 || a.left < b.left - 1) say("a formula or table is too wide");
      }
      if (image) {
        const { naturalWidth: width, naturalHeight: height } = image;
        const scale = Math.min(image.clientWidth / width, image.clientHeight / height);
        const least = image.closest(".vpep-panel") ? 280 : image.closest(".diagram") ? 600 : 700;
        if (scale * width < least && scale * height < 500) say("the words crowd out the picture");
      }
    }
    return faults;
  },

  // Walk each control from end to end. Its picture must change on the way.
  async sliders() {
    const stuck = [];
    for (const input of document.querySelectorAll(".exhibit input[type=range]")) {
      const exhibit = input.closest(".exhibit");
      const [start, seen] = [input.value, new Set()];
      for (const value of [...Array(Number(input.max) + 1).keys(), start]) {
        input.value = value;
        input.dispatchEvent(new Event("input", { bubbles: true }));
        while (exhibit.querySelector("[aria-busy=true]")) await new Promise((go) => setTimeout(go));
        seen.add((exhibit.querySelector(".vpep-panels") ?? exhibit.querySelector("img")).outerHTML);
      }
      if (seen.size < 2) stuck.push(input.ariaLabel);
    }
    return stuck;
  },

  mathematics() {
    const deck = document.querySelector(".slides");
    const failed = deck.querySelectorAll(
      'mjx-merror, mjx-mtext[style*="red"], .math:not(:has(mjx-math))',
    );
    const prose = deck.cloneNode(true);
    prose.querySelectorAll("script, .math, .exhibit").forEach((element) => element.remove());
    const raw = prose.textContent.match(/.{0,30}(\$|`|:::|\*\*|\\[a-zA-Z]).{0,30}/g) ?? [];
    return [...[...failed].map((element) => element.textContent), ...raw];
  },
};
