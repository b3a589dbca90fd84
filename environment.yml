# Optional, for conda users. Versions are pinned in pyproject.toml alone.
name: droopmpc
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:
      - -e .[dev]
