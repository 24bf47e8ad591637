// Mark each equation or table that is wider than the page, since a phone shows no scroll bar.
(() => {
  const BOXES = "div.math, .rw-scroll, .pst-scrollable-table-container, .rw-page :is(table, pre)";

  function mark(box) {
    const hidden = box.scrollWidth - box.clientWidth;
    box.classList.toggle("rw-wide", hidden > 4);
    box.classList.toggle("rw-more", hidden - box.scrollLeft > 4);
  }

  addEventListener("load", () => {
    // This fires at the start too, when maths is drawn, and when a folded part is opened.
    const sizes = new ResizeObserver((entries) => {
      for (const entry of entries) setTimeout(mark, 0, entry.target);
    });
    for (const box of document.querySelectorAll(BOXES)) {
      sizes.observe(box);
      box.addEventListener("scroll", () => mark(box));
    }
  });
})();
