// Recorded against simulated: response curves, hours of the day, workloads, and a map of the errors.

function showAgreement({ curves, hours, stations, squares, side, priority }) {
  const SIDES = ["recorded", "simulated"];
  const FIGURES = [["mean_min", "Mean response, min"], ["work_hours", "Hours of work from the hour's calls"]];
  const [byTime, byHour, byStation, byArea] = ["curves", "hours", "stations", "areas"].map((id) => byId(`recorded-${id}`));
  const priorityMenu = offer(byTime, curves.map(({ name }) => name));
  const figureMenu = offer(byHour, ["Mean response", ...hours.some((row) => row.recorded_work_hours) ? ["Workload"] : []]);
  const corners = [[-1, -1], [1, -1], [1, 1], [-1, 1]];
  const areas = squares.map((square) => {
    const error = square.simulated_mean_min - square.recorded_mean_min;
    return {
      ...square, rings: [corners.flatMap(([east, north]) => [square.x + east * side / 2, square.y + north * side / 2])],
      value: square.calls >= 5 && Math.abs(error) > square.chance_min ? error : 0,
      text: () => `${signed(error)} min\nRecorded ${square.recorded_mean_min.toFixed(1)} min, ${counted(square.calls, "call")}`,
    };
  });
  const drawMap = () => shadeAreas(byArea, view, areas, "min", ["Too short:", "Too long:", "Within chance"], 0.5);
  const view = new StreetView(study, new Camera(drawMap), 0, drawMap, [`Priority ${priority}`]);
  byArea.querySelector(".columns").append(view.element);
  byStation.hidden = !stations.length;

  function drawStations() {
    const most = Math.max(...stations.flatMap((row) => SIDES.map((own) => row[`${own}_work_hours`])));
    const bar = (value, number) => {
      const filled = element("i", "");
      Object.assign(filled.style, { width: `${80 * value / most}%`, background: tintOf(number) });
      return element("span", "", filled, value.toFixed(1));
    };
    byStation.querySelector(".bars").replaceChildren(...stations.map((row) => element(
      "div", "", element("b", "", shortened(row.station, 16)), ...SIDES.map((own, number) => bar(row[`${own}_work_hours`], number)))));
    showLegend(byStation, SIDES.map((own, number) => [capital(own), swatch(tintOf(number))]));
  }

  keepDrawn(() => {
    const curve = curves[priorityMenu.selectedIndex], [key, yTitle] = FIGURES[figureMenu.selectedIndex];
    drawChart(byTime, SIDES.map((own) => ({ name: capital(own), points: curve[own].map((y, i) => ({ x: curve.minutes[i], y })) })), {
      marks: [], xTitle: "Minutes from the call", yTitle: "Calls reached", heading: (x) => `Reached within ${figure(x)} min`,
    });
    drawChart(byHour, SIDES.map((own) => ({ name: capital(own), points: hours.map((row) => ({ x: row.hour, y: row[`${own}_${key}`] })) })), {
      marks: [], xTitle: "Hour of the call", yTitle, whole: true, label: rounded, heading: (hour) => `Calls from ${hour}:00 to ${hour + 1}:00`,
    });
    drawStations();
    view.frame(outlineOf(areas));
    drawMap();
  });
}

if (study.agreement) showAgreement(study.agreement);
