// Draw the remaining charts one by one, so that the page answers in between.

for (const [name, figure] of Object.entries(figures)) {
  if (!byId(`chart-${name}`) || byId(`chart-${name}`).closest("#card")) continue;
  await new Promise((resume) => setTimeout(resume));
  await draw(name, toRows(figure.columns));
}
document.body.dataset.drawn = "true";
