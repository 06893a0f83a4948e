// Where each patient has to go, and between which times.

/** Gives the patients of a run their destinations and limits. A limit that a clock never reaches is due at infinity. */
function addRequests(run, rows) {
  for (const [number, destination, release, pickupBy, deadline, releasedAt, dueAt] of rows) {
    const patient = Object.assign(run.patients[number], { destination: run.hospitals[destination], release, pickupBy, deadline });
    patient.destination?.bound.push(patient);
    if (release !== null) patient.releasedAt = releasedAt ?? Infinity;
    if ((deadline ?? pickupBy) !== null) patient.dueAt = dueAt ?? Infinity;
  }
}

/** A patient's destination and limits as phrases, which are `brief` where many patients are listed. */
function needsOf(run, { destination, release, pickupBy, deadline }, brief = false) {
  const unit = brief ? "" : run.gauges.some(({ kind }) => kind === "clock") ? "clock " : run.timed ? "time " : "step ";
  const limits = [
    [brief ? "from" : "released at", release], ["pick up by", pickupBy], [brief ? "due" : "due by", deadline],
  ].filter(([, limit]) => Number.isFinite(limit)).map(([words, limit]) => `${words} ${unit}${figure(limit)}`);
  return destination ? [`${brief ? "to" : "bound for"} ${destination.name}`, ...limits] : limits;
}

/** Whether an invalid plan runs past a patient's deadline without having served them. */
function isMissed(run, patient) {
  const served = patient.deadline === null ? patient.pick : run.isDelivered(patient, run.end);
  return Boolean(run.failure) && patient.dueAt <= run.end && !served;
}

/** A mark on the timeline: a small wedge, or a cross for a deadline that is missed. */
function drawDeadline(pen, missed) {
  if (missed) {
    trace(pen, [[-4, -4], [4, 4], [0, 0], [4, -4], [-4, 4]]);
    paint(pen, null, colours.bad, 2.2);
  } else {
    trace(pen, [[-3.5, -3.5], [3.5, -3.5], [0, 4]], true);
    paint(pen, colours.text, colours.card, 0.8);
  }
}
