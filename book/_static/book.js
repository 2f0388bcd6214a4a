// Sliders look up what the build has computed. Nothing is calculated here.
function wake(explorer) {
  const live = explorer.querySelector(".rb-live");
  const paths = JSON.parse(live.dataset.paths);
  const sentences = JSON.parse(live.dataset.sentences);
  const show = () => {
    let frame = 0;
    for (const slider of live.querySelectorAll("input")) {
      const labels = JSON.parse(slider.dataset.labels);
      frame = frame * labels.length + slider.valueAsNumber;
      slider.nextElementSibling.textContent = labels[slider.valueAsNumber];
      slider.setAttribute("aria-valuetext", labels[slider.valueAsNumber]);
    }
    live.querySelectorAll("path").forEach((line, i) => line.setAttribute("d", paths[frame][i]));
    live.querySelector("[aria-live]").textContent = sentences[frame];
  };
  live.addEventListener("input", show);
  // After Back, the browser puts the thumbs where they were, and sends no input event.
  addEventListener("pageshow", () => setTimeout(show));
  show();
  live.hidden = false;
  explorer.classList.add("rb-awake");
}

// A link may lead into a folded box. Not every browser opens that by itself.
function revealTarget() {
  const target = document.getElementById(location.hash.slice(1));
  const box = target?.closest("details:not([open])");
  if (box) {
    box.open = true;
    target.scrollIntoView();
  }
}

// The style sheet adds a hint to a formula, table or figure that goes on to the side.
function markWhatIsCut() {
  const mark = (frame) => frame.classList.toggle("rb-cut", frame.scrollWidth > frame.clientWidth + 1);
  const observer = new ResizeObserver((changes) => {
    // The hint changes a frame's height, which must not happen while sizes are being reported.
    requestAnimationFrame(() => changes.forEach(({ target }) => mark(target)));
  });
  const frames = document.querySelectorAll(".rb-formula, .rb-scroll, .pst-scrollable-table-container");
  frames.forEach((frame) => observer.observe(frame));
  document.fonts.ready.then(() => frames.forEach(mark));
}

// On a phone the contents are a drawer, which would stay over the section that was chosen.
function closeDrawer(event) {
  event.target.closest("dialog a[href]")?.closest("dialog").close();
}

// Paper is light, and cannot unfold a box or a solution.
function prepareForPrint() {
  const root = document.documentElement;
  const theme = root.dataset.theme;
  const folded = document.querySelectorAll(":is(details.rb-box, .tag_solution > details):not([open])");
  root.dataset.theme = "light";
  folded.forEach((box) => (box.open = true));
  const undo = () => {
    root.dataset.theme = theme;
    folded.forEach((box) => (box.open = false));
  };
  addEventListener("afterprint", undo, { once: true });
}

addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll(".rb-explorer").forEach(wake);
  markWhatIsCut();
  revealTarget();
});
addEventListener("hashchange", revealTarget);
addEventListener("click", closeDrawer);
addEventListener("beforeprint", prepareForPrint);
