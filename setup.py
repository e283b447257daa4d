"""Lists the packages, since pyproject.toml cannot search the three folders that install under `ifrs17_pipeline`."""

from setuptools import find_packages, setup

PACKAGE = "ifrs17_pipeline"
# Installed under the package, so that it claims none of these top-level names.
FOLDERS = {PACKAGE: PACKAGE} | {f"{PACKAGE}.{folder}": folder for folder in ("assets", "resources", "schedules")}

setup(
    package_dir=FOLDERS,
    packages=[*FOLDERS, *(f"{name}.{found}" for name, folder in FOLDERS.items() for found in find_packages(folder))],
)
