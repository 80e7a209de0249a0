"use strict";

const sections = [...document.querySelectorAll("section")];
const all = (parent, selector) => [...parent.querySelectorAll(selector)];
const showOnly = (elements, index) => elements.forEach((element, at) => (element.hidden = at !== index));
const press = (buttons, index) => buttons.forEach((button, at) => button.setAttribute("aria-pressed", at === index));

function setTime(section, step) {
  const slider = section.querySelector("input");
  slider.value = step;
  const now = slider.valueAsNumber;
  const ticks = all(section, ".ticks button");
  slider.setAttribute("aria-valuetext", ticks[now].textContent);
  press(ticks, now);
  for (const scene of all(section, ".scene")) showOnly(all(scene, ".frame"), now);
}

function setScene(section, index) {
  press(all(section, ".choices button"), index);
  showOnly(all(section, ".scene"), index);
}

function openLesson() {
  const index = Math.max(sections.findIndex((section) => `#${section.id}` === location.hash), 0);
  showOnly(sections, index);
  all(document, "nav a").forEach((link, at) => link.setAttribute("aria-current", at === index));
  scrollTo(0, 0);
}

for (const section of sections) {
  section.querySelector("input").oninput = (event) => setTime(section, event.target.value);
  all(section, ".ticks button").forEach((button, step) => (button.onclick = () => setTime(section, step)));
  all(section, ".choices button").forEach((button, index) => (button.onclick = () => setScene(section, index)));
  setScene(section, Number(section.querySelector(".choices").dataset.first));
  setTime(section, 0);
}

addEventListener("keydown", (event) => {
  const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!move || event.altKey || event.ctrlKey || event.metaKey || event.target.matches("input, .figures")) return;
  const section = sections.find((each) => !each.hidden);
  setTime(section, section.querySelector("input").valueAsNumber + move);
  event.preventDefault();
});
addEventListener("hashchange", openLesson);
openLesson();
