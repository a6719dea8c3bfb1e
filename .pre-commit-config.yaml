# The quick checks of .ci/run. They use the tools of the active virtual environment, so nothing is downloaded.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: Lint
        entry: ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: Format
        entry: ruff format --force-exclude
        language: system
        types: [python]
      - id: mypy
        name: Types
        entry: mypy
        language: system
        files: ^(mmw_jcr/.*\.py|pyproject\.toml)$
        pass_filenames: false
      - id: import-layers
        name: Import layers
        entry: lint-imports
        language: system
        files: ^(mmw_jcr/.*\.py|pyproject\.toml)$
        pass_filenames: false
