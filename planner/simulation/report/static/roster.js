// The report of a roster: vehicles on duty against demand, and late calls against vehicle hours.

const DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const periodMenu = offer(byId("week"), ["The whole week", ...DAYS]);

function drawWeek() {
  const day = periodMenu.selectedIndex - 1, first = 24 * Math.max(day, 0), count = day < 0 ? 168 : 24;
  const steps = (values) => values.slice(first, first + count).flatMap((y, hour) => [{ x: hour, y }, { x: hour + 0.999, y }]);
  const ticks = day < 0 ? DAYS.map((name, number) => [24 * number + 12, name]) : [0, 4, 8, 12, 16, 20].map((hour) => [hour, `${hour}:00`]);
  drawChart(byId("week"), [
    { name: "New roster", points: steps(study.rosters.new.on_duty) },
    { name: "Today", points: steps(study.rosters.today.on_duty) },
    { name: "Demand", points: steps(study.load) },
  ], {
    marks: day < 0 ? DAYS.slice(1).map((_, number) => [24 * number + 24, ""]) : [], ticks, xTitle: "", yTitle: "Vehicles", label: rounded,
    heading: (x) => `${DAYS[Math.floor((first + x) / 24)]} from ${Math.floor(x) % 24}:00`,
  });
}

function drawCurve() {
  const pointOf = (own) => ({ x: own.unit_hours, y: own.late_fraction, interval: own.late_fraction_ci });
  const hours = [...study.curve, study.rosters.today].map((own) => own.unit_hours), spread = Math.max(...hours) - Math.min(...hours);
  drawChart(byId("hours"), [{ name: "Designed rosters", points: study.curve.map(pointOf) }, { name: "Today", points: [pointOf(study.rosters.today)] }], {
    marks: [[study.rosters.new.unit_hours, "new"]], xTitle: "Vehicle hours a week", yTitle: "Late calls", whole: true, margin: spread / 30 + 1,
    ticks: study.curve.map((own) => [own.unit_hours, figure(own.unit_hours)]), heading: (x) => `Late with ${figure(x)} hours`,
  });
}

keepDrawn(() => { drawWeek(); drawCurve(); });
