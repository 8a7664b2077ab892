title: Learning effort
author: the learning-effort developers, who are independent of the paper's authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [_build, _ext, _package, "**.ipynb_checkpoints"]

execute:
  # _ext/run/execution.py fills the cache, and drops what a change in src/ has outdated.
  execute_notebooks: cache
  timeout: 1800
  run_in_temp: true
  stderr_output: warn

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

bibtex_bibfiles: [references.bib]

html:
  extra_footer: Text under CC BY 4.0, code under the MIT licence.

launch_buttons:
  binderhub_url: ""
  colab_url: ""

sphinx:
  # Otherwise the theme options below would replace the footer and launch buttons above.
  recursive_update: true
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_exercise
    - sphinx-mathjax-offline
  local_extensions:
    companion: _ext
  config:
    autodoc_member_order: bysource
    autodoc_typehints: none
    bibtex_default_style: plain
    bibtex_reference_style: author_year
    html_theme_options:
      navbar_persistent: []
      navigation_with_keys: false
      use_fullscreen_button: false
    html_context: {default_mode: auto}
    napoleon_attr_annotations: false
    napoleon_use_ivar: true
    nb_execution_raise_on_error: true
    nb_merge_streams: true
    # "Figure" always means one of the paper's.
    numfig_format:
      figure: Plot %s
