# The book is the folder that IFRS17_BOOK names, or else a synthetic one in demo-book.
load_from:
  - python_module:
      module_name: ifrs17_pipeline.definitions
      location_name: ifrs17
