// Draws each figure, and redraws it when a selector changes. Choosing a policy chooses it in every chart.
"use strict";
const VIEWS = JSON.parse(document.getElementById("figures").textContent);
const narrow = matchMedia("(max-width: 700px)");
const touch = matchMedia("(pointer: coarse)");
const wanted = {};

// Fills each selector with the options that the ones before it leave, and gives the figure that they choose.
function choose(element) {
  let views = VIEWS[element.id];
  element.querySelectorAll("select").forEach((select, at) => {
    const options = [...new Set(views.map(([key]) => key[at]))];
    const choice = [wanted[topic(select)], select.value].find((value) => options.includes(value)) ?? options[0];
    select.replaceChildren(...options.map((option) => new Option(option, option, false, option === choice)));
    select.parentElement.hidden = options.length < 2 && select.name === "show";
    views = views.filter(([key]) => key[at] === choice);
  });
  return structuredClone(views[0][1]);
}

function topic(select) {
  return select.name === "policy" ? "policy" : `${select.closest("figure").id} ${select.name}`;
}

async function draw(element) {
  const { data, layout } = choose(element);
  if (touch.matches) layout.dragmode = false; // A swipe scrolls the page.
  if (narrow.matches && layout.showlegend) {
    layout.legend.font = { size: 11 };
    layout.height += 14 * Math.max(data.filter((trace) => trace.name && trace.showlegend !== false).length - 3, 0);
  }
  const plot = element.querySelector(".plot");
  plot.style.minHeight = plot.style.height = `${layout.height}px`;
  await Plotly.react(plot, data, layout, { responsive: true, displayModeBar: false, showTips: false });
  element.dataset.drawn = "true";
}

async function drawAll(elements) {
  delete document.body.dataset.ready;
  for (const element of elements) {
    await draw(element);
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.ready = "true";
}

const figures = [...document.querySelectorAll("figure")];
document.addEventListener("change", ({ target }) => {
  wanted[topic(target)] = target.value;
  const own = target.closest("figure");
  const others = figures.filter((other) => other !== own && other.querySelector("select[name=policy]"));
  drawAll(target.name === "policy" ? [own, ...others] : [own]);
});
narrow.addEventListener("change", () => drawAll(figures));
drawAll(figures);
