// Checks that run inside a page of the site. Those that look for faults return a list of them.
window.checks = (() => {
  const article = () => document.querySelector("article.bd-article");
  const all = (selector) => [...article().querySelectorAll(selector)];
  const brief = (element) => element.textContent.trim().slice(0, 100);
  const settle = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done, 50)));

  // The relative luminance of a CSS colour, and that of whatever lies behind an element.
  const channels = (colour) => colour.match(/[\d.]+/g).map(Number);
  const luminance = (colour) => {
    const linear = (v) => (v <= 0.04045 ? v / 12.92 : ((v + 0.055) / 1.055) ** 2.4);
    const [r, g, b] = channels(colour).map((v) => linear(v / 255));
    return 0.2126 * r + 0.7152 * g + 0.0722 * b;
  };
  const backdrop = (element) => {
    const colour = getComputedStyle(element).backgroundColor;
    const opaque = (channels(colour)[3] ?? 1) > 0.5;
    return opaque || !element.parentElement ? luminance(colour) : backdrop(element.parentElement);
  };
  const paint = async (image) => {
    await image.decode();
    const context = new OffscreenCanvas(image.naturalWidth, image.naturalHeight).getContext("2d");
    context.drawImage(image, 0, 0);
    return context.getImageData(0, 0, image.naturalWidth, image.naturalHeight).data;
  };

  return {
    async ready() {
      await window.MathJax?.startup?.promise;
      await document.fonts.ready;
      await settle();
    },

    async unfold() {
      for (const button of all(".toggle-hidden .toggle-button")) button.click();
      for (const details of all("details")) details.open = true;
      await settle();
      document.getAnimations().forEach((animation) => animation.finish());
    },

    // A digest of what an image shows.
    async pixels(image) {
      const digest = await crypto.subtle.digest("SHA-1", await paint(image));
      return new Uint8Array(digest).join();
    },

    mathematics() {
      const failed = all('mjx-merror, mjx-mtext[style*="red"]').map((e) => e.closest(".math"));
      const untouched = all(".math").filter((e) => !e.querySelector("mjx-container"));
      const prose = article().cloneNode(true);
      prose.querySelectorAll("pre, code, script, .math, .cell_output").forEach((e) => e.remove());
      const raw = prose.textContent.match(/.{0,30}(\$|``|:::|\\[a-zA-Z]{2}|:math:).{0,30}/g) ?? [];
      return [...failed.map(brief), ...untouched.map(brief), ...raw];
    },

    async links() {
      const faults = [];
      const pages = new Map([[location.origin + location.pathname, document]]);
      for (const link of document.querySelectorAll("a[href]")) {
        const url = new URL(link.href);
        if (url.origin !== location.origin) continue;
        const address = url.origin + url.pathname;
        const id = decodeURIComponent(url.hash.slice(1));
        if (!id) {
          if (!(await fetch(address, { method: "HEAD" })).ok) faults.push(link.href);
          continue;
        }
        if (!pages.has(address)) {
          const text = await (await fetch(address)).text();
          pages.set(address, new DOMParser().parseFromString(text, "text/html"));
        }
        if (!pages.get(address).getElementById(id)) faults.push(link.href);
      }
      return faults;
    },

    outputs() {
      const stray = /\w+Warning: |\d+%\||\d(it\/s|s\/it)| at 0x[0-9a-f]+|<Figure|<Axes|np\.float64\(/;
      // A cell's last value, or a widget with no kernel behind it, appears as .text_plain.
      const bare = /^\s*(\[?<|\[?[A-Za-z_][\w.]*\()/;
      return [
        ...all(".cell_output :is(.stderr, .traceback)"),
        ...all(".cell_output :is(pre, td)").filter((e) => stray.test(e.textContent)),
        ...all(".cell_output .text_plain").filter((e) => bare.test(e.textContent)),
      ].map(brief);
    },

    // A picture made of pixels needs two of its own for each on the page, or it blurs.
    async blurred() {
      const rasters = all("img").filter((image) => !/^data:image\/svg|\.svg$/.test(image.src));
      await Promise.all(rasters.map((image) => image.decode()));
      return rasters.filter((image) => image.naturalWidth < 2 * image.width).map((image) => image.alt);
    },

    altText() {
      const caption = (image) => image.closest("figure")?.querySelector("figcaption")?.textContent;
      return all("img")
        .filter((image) => image.alt.trim().split(/\s+/).length < 5 || image.alt === caption(image))
        .map((image) => `alt="${image.alt}"`);
    },

    // Nothing may push the page sideways, or be cut off at its edge without a way to scroll.
    async sideways() {
      await settle();
      const width = document.documentElement.clientWidth;
      const scrolls = (e) =>
        e !== article() &&
        ((/auto|scroll/.test(getComputedStyle(e).overflowX) &&
          e.getBoundingClientRect().right <= width + 1) ||
          scrolls(e.parentElement));
      const faults = all("p, pre, code, table, img, input, mjx-math, dt")
        .filter((e) => e.getBoundingClientRect().right > width + 1 && !scrolls(e.parentElement))
        .map((e) => e.outerHTML.slice(0, 60) + brief(e.closest(".math") ?? e));
      const total = document.documentElement.scrollWidth;
      return total > width ? [`the page is ${total} pixels wide`, ...faults] : faults;
    },

    // On a wide screen, a displayed formula is seen whole.
    cutOff() {
      return all("div.math mjx-container")
        .filter((formula) => formula.scrollWidth > formula.clientWidth + 2)
        .map(brief);
    },

    // Formulas stand out from their background, and figures bring their own opaque paper.
    async legibility() {
      const faults = all("mjx-container")
        .filter((formula) => {
          const ink = luminance(getComputedStyle(formula).color) + 0.05;
          const paper = backdrop(formula) + 0.05;
          return Math.max(ink / paper, paper / ink) < 4.5;
        })
        .map(brief);
      for (const image of all("img")) {
        const transparent = (await paint(image))[3] < 255;
        if (transparent && backdrop(image) < 0.5) faults.push(image.alt);
      }
      return faults;
    },
  };
})();
