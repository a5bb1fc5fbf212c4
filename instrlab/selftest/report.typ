// The report of `instrlab selftest`.
#let data = json("selftest.json")
#let title = "Self-test of instrlab " + data.versions.instrlab
#let verdict(passed) = if passed [pass] else { text(fill: rgb("#b00020"), weight: "bold")[FAIL] }
#let rows = data.examples.map(example => example.rows).flatten()
#let failed = rows.filter(row => not row.passed).len()

#set document(title: title)
#set text(font: "DejaVu Sans", size: 8.5pt, number-width: "tabular")
#set page(paper: "a4", margin: 2cm, footer: context [
  #title, #data.date #h(1fr) Page #counter(page).display("1 of 1", both: true)
])
#set table(stroke: (_, y) => (bottom: 0.3pt + luma(200)), inset: (x: 4pt, y: 3pt))

#text(size: 16pt, weight: "bold", title)

#block(stroke: 1pt, inset: 8pt, width: 100%, text(size: 11pt, weight: "bold", if data.passed [
  PASSED: all #rows.len() figures of #data.examples.len() examples agree.
] else {
  text(fill: rgb("#b00020"))[FAILED: #failed of #rows.len() figures do not agree. Do not use this installation.]
}))

#table(
  columns: (auto, 1fr),
  [Date], data.date,
  [Computer], data.computer + ", " + data.system,
  [Installed in], data.environment,
  [Versions], data.versions.pairs().map(((name, version)) => box(name + " " + version)).join(", "),
)

This installation worked each example below, and its figures are compared with those of the source. A tolerance is half
of the last printed digit, unless the source's line gives a reason for more. A source marked second-hand was read in
others' copies of it. An example marked not published was worked from the definition that its line gives.

The test covers the arithmetic of these examples, and the path from a simulated instrument to the certificate. It does
not cover real instruments, your station and jobs, your own procedures or the window.

#for example in data.examples {
  block(breakable: false, above: 1.6em, {
    heading(level: 2, text(size: 9.5pt, example.title))
    example.source + "."
    if example.error != "" { parbreak(); text(fill: rgb("#b00020"), "It could not be worked. " + example.error) }
    table(
      columns: (1fr, 2.4cm, 2.6cm, 2.4cm, 1.3cm, 1.1cm),
      align: (left, right, right, right, left, left),
      table.header(..("Figure", "Expected", "Found", "Tolerance", "Unit", "").map(strong)),
      ..example.rows.map(row => (
        row.name, row.printed.expected, row.printed.found, row.printed.tolerance, row.unit, verdict(row.passed),
      )).flatten(),
    )
  })
}

#v(1.5cm)
#grid(columns: (2fr, 1fr), gutter: 1cm, ..("Accepted for use by", "Date").map(label => [#line(length: 100%, stroke: 0.5pt) #label]))
