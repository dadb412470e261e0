# Build with `python -m tools.publish.build`, which runs the notebooks in parallel first and adds the
# repository's address and the launch buttons when it knows them.
title: Diagonal Expectation Propagation
author: the vpep contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns:
  [".*", build, dist, release, grades, submissions, tests, book/assignments/source, book/slides]

execute:
  execute_notebooks: cache
  timeout: 900
  stderr_output: warn  # a stray warning in a chapter fails the build

parse:  # only what JupyterLab renders too
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

repository:
  url: ""
  branch: main

launch_buttons:
  notebook_interface: jupyterlab

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx.ext.mathjax
    - sphinx-mathjax-offline
    - sphinx_exercise
    - sphinx_multitoc_numbering
    - sphinx_proof
  local_extensions:
    tools.publish.api_reference: .
    tools.publish.slides.links: .
    tools.publish.editions: .
  recursive_update: true
  config:
    language: en
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [book.js]
    html_show_copyright: false
    html_theme_options:
      navbar_persistent: []  # a second search box, which also breaks the phone menu
    numfig_format: {figure: Diagram %s}  # plots are outputs, and have no number
    myst_heading_anchors: 3
    nb_ipywidgets_js: {}  # nothing comes from another site
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    copybutton_exclude: ".linenos, .gp, .go"  # copying an example drops its prompts and output
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_google_docstring: false
    napoleon_use_param: false  # or names that share a line are misread
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_use_rtype: false
    default_role: code
