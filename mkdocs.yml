site_name: instrlab
site_description: Takes a calibration from the instrument to the certificate.
site_dir: instrlab/site
exclude_docs: |
  tools/
  *.dot

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs, navigation.top]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: blue grey
      toggle: { icon: material/weather-night, name: Dark }
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: blue grey
      toggle: { icon: material/weather-sunny, name: Light }
extra_css: [theme/manual.css]
extra:
  generator: false
  # Under this name it replaces the script that the offline plugin would fetch from the internet.
  polyfills: [theme/iframe-worker.js]

hooks: [docs/tools/pages.py]
plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            show_source: false
            show_root_toc_entry: false
            docstring_options: { warn_missing_types: false, returns_multiple_items: false }
markdown_extensions:
  - admonition
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - index.md
      - installing.md
      - Tutorials:
          - tutorials/weight-set.md
          - tutorials/own-bench.md
          - tutorials/own-procedure.md
      - changelog.md
      - licences.md
  - Operating:
      - The window:
          - operator-guide.md
          - window/setting-up.md
          - window/entering-a-job.md
          - window/running.md
          - window/finishing.md
      - command-line.md
      - typed-readings.md
      - corrections.md
      - history.md
  - The bench:
      - stations-and-jobs.md
      - first-contact.md
      - buses.md
      - your-own-instruments.md
      - files.md
      - Instruments:
          - instruments.md
          - instruments/mass.md
          - instruments/resonance.md
          - instruments/analysers.md
          - instruments/radiometry.md
          - instruments/thermometry.md
          - instruments/acoustics.md
  - Procedures:
      - Mass:
          - weighing.md
          - procedures/weight-set.md
          - procedures/double-substitution.md
          - procedures/weighing-design.md
          - procedures/large-mass.md
          - procedures/hydrostatic-density.md
          - procedures/balance-calibration.md
      - Resonance:
          - procedures/acoustic-resonance.md
          - procedures/microwave-resonance.md
          - resonance-fit.md
      - Radiometry:
          - procedures/wavelength-calibration.md
          - procedures/uv-irradiance.md
          - procedures/responsivity.md
          - procedures/far-uv.md
          - spectra.md
      - Temperature:
          - procedures/gas-thermometry.md
          - gas-properties.md
          - its90.md
      - Sound:
          - procedures/pressure-reciprocity.md
          - procedures/free-field-reciprocity.md
      - Chemistry:
          - procedures/calorimetry.md
          - procedures/raman-transition.md
  - Results:
      - certificates.md
      - register.md
      - budgets.md
      - decisions.md
      - traceability.md
      - comparisons.md
  - Evidence:
      - iso-17025.md
      - selftest.md
      - run-file.md
      - Validation:
          - validation.md
          - rough-bench.md
          - validation/results.md
          - validation/mass.md
          - validation/resonance.md
          - validation/sweeps.md
          - validation/radiometry.md
          - validation/thermometry.md
          - validation/sound.md
          - validation/chemistry.md
      - reliability.md
      - performance.md
  - Programming:
      - writing-a-procedure.md
      - toolkit.md
      - writing-a-driver.md
      - writing-a-simulator.md
      - python-api.md
      - architecture.md
      - The physics:
          - api/mass.md
          - api/resonance.md
          - api/radiometry.md
          - api/thermometry.md
          - api/acoustics.md
          - api/calorimetry.md
          - api/raman.md
  - Reference:
      - reference/commands.md
      - Python:
          - reference/instrlab.md
          - reference/drivers.md
          - reference/simulators.md
          - reference/mass.md
          - reference/resonance.md
          - reference/radiometry.md
          - reference/thermometry.md
          - reference/acoustics.md
          - reference/calorimetry.md
          - reference/raman.md
