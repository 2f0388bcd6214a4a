// Sliders look up what the build has computed. Nothing is calculated here.
function wake(explorer) {
  const live = explorer.querySelector(".rb-live");
  const [paths, sentences] = [live.dataset.paths, live.dataset.sentences].map((x) => JSON.parse(x));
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
  show();
  live.hidden = false;
  explorer.classList.add("rb-awake");
}

addEventListener("DOMContentLoaded", () => document.querySelectorAll(".rb-explorer").forEach(wake));

// The style sheet opens the boxes for print too, but only in recent browsers.
addEventListener("beforeprint", () => {
  const closed = document.querySelectorAll("details.rb-box:not([open])");
  closed.forEach((box) => (box.open = true));
  addEventListener("afterprint", () => closed.forEach((box) => (box.open = false)), { once: true });
});
