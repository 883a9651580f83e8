// The front between the objective and a metric. Picking a point sets the limit that leads to it.

import { axis, BLUE, INK, plain } from "../charts.js";
import { fill, h, select } from "../dom.js";
import { figure, scaleOf } from "../format.js";
import { capital, measureName, metricUnit } from "../words.js";
import { diamonds, plotPanel } from "./plots.js";
import { currentLimits, setLimit } from "./requirements.js";

export function tradeoffPanel(problem, metric, number) {
  const unit = metricUnit(metric, problem);
  const own = scaleOf("mean", unit);
  const picker = h("span");

  function draw(chart, { sense, points }, { estimate }) {
    const scale = scaleOf(estimate.objective.name, problem.unit);
    const labels = points.map(({ mean, value }) => `${own.value(mean)} for ${scale.value(value)}`);
    const front = {
      x: points.map(({ mean }) => mean),
      y: points.map(({ value }) => scale.factor * value),
      customdata: points.map(({ limit }) => ({ limit })),
      text: labels.map(plain),
      mode: "lines+markers",
      line: { color: BLUE, width: 1.5 },
      marker: { size: 8 },
      hoverinfo: "text",
    };
    const limits = currentLimits().filter(
      (each) => each.metric === metric && each.statistic === "mean",
    );
    const measure = capital(measureName(estimate.objective.name, problem));
    chart.draw(
      `${measure} against ${metric}, for ${points.length} portfolios`,
      [front, diamonds([estimate.metrics[metric].mean], [scale.factor * estimate.objective.value])],
      {
        xaxis: axis(`${unit && `${unit}; `}${sense === "minimize" ? "left" : "right"} is better`, {
          showgrid: false,
        }),
        yaxis: axis(scale.unit, { nticks: 4, showline: false }),
        shapes: limits.map(({ value }) => ({
          type: "line",
          x0: value,
          x1: value,
          yref: "paper",
          y0: 0,
          y1: 1,
          line: { color: INK, width: 1, dash: "dash" },
        })),
        annotations: limits.map(({ end, value }) => ({
          x: value,
          text: `${end.replace("_", " ")} ${figure(value, 8)}`,
          yref: "paper",
          y: 1,
          yanchor: "bottom",
          showarrow: false,
          borderpad: 0,
        })),
      },
    );
    const picked = points.findIndex(({ limit }) =>
      limits.some(({ value }) => value === limit.value),
    );
    fill(
      picker,
      select(
        [["-1", "Pick a point"], ...labels.map((label, index) => [`${index}`, label])],
        `${picked}`,
        (index) => index >= 0 && setLimit(points[index].limit),
        { "aria-label": `Pick a point for ${metric}`, "data-focus": "point" },
      ),
    );
    picker.hidden = points.length === 1;
    return points.length === 1 ? "just one point" : "";
  }
  const panel = plotPanel(`tradeoff-${number}`, `Trade-off with ${metric}`, draw, (point) =>
    setLimit(point.customdata.limit),
  );
  panel.element.querySelector(".key").after(picker);
  return panel;
}
