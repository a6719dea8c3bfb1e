site_name: mmw-jcr
site_description: A Python driver and signal chain that makes TI mmWave radar boards sense and talk at once
site_dir: build/site
use_directory_urls: false # so that the pages also open as local files
hooks: [tools/site_pages.py]
watch: [tutorials, CONTRIBUTING.md]

theme:
  name: material
  font: false # the site fetches nothing from other hosts
  icon: { logo: material/radar }
  features: [content.code.copy, navigation.footer, navigation.sections, toc.integrate] # one sidebar, so that code fits
  palette: { primary: blue grey, accent: blue }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            members_order: source
            filters: ["!^_"]
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            docstring_section_style: list
            docstring_options: { warn_missing_types: false }

nav:
  - Home: index.md
  - from-studio.md
  - Tutorials:
      - tutorials/process_a_capture.md
      - tutorials/first_capture.md
      - tutorials/message_between_kits.md
      - tutorials/design_a_chirp.md
  - Setting up a radar:
      - configuration.md
      - design.md
      - hardware.md
      - simulator.md
  - Working with data:
      - files.md
      - recordings.md
      - processing.md
      - tracking.md
      - plots.md
      - outputs.md
      - window.md
      - parallel.md
  - Sending data:
      - modem.md
      - no-wire.md
      - link.md
      - coexistence.md
      - waveforms.md
  - Measurements:
      - results.md
      - performance.md
  - Reference:
      - commands.md
      - api.md
      - reference.md
      - glossary.md
      - references.md
      - upgrading.md
  - Development:
      - architecture.md
      - contributing.md
