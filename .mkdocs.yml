# tools/hatch run docs:build, or docs:serve
site_name: Meltemi
site_description: A fast and trustworthy WSGI toolkit
use_directory_urls: false  # so that site/ can be read without a server
exclude_docs: /examples/
hooks: [tools/manual/pages.py]
watch: [README.md, packages]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another host; Pygments does the work

markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as GitHub's

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [packages/*/src]
          options:
            extensions: [tools/manual/reference.py]
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false  # most are private, and their members are shown in place
            show_if_no_docstring: true
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true

nav:
  - Home: index.md
  - Getting started:
      - Tutorial: tutorial.md
      - Coming from Flask: flask.md
      - Recipes: recipes.md
  - Topics:
      - Routing: router.md
      - Requests and responses: core.md
      - Sessions: sessions.md
      - Caching: cache.md
      - HTTPCache: http-cache.md
      - Cache stores: cache-stores.md
      - Transforms: transforms.md
      - Testing: testing.md
  - In production:
      - Options and limits: options.md
      - Deployment: deployment.md
      - Security: security.md
      - Performance: performance.md
      - Migration: migration.md
  - The project:
      - Architecture: architecture.md
      - Contributing: contributing.md
  - Reference:
      - Cache: reference/cache.md
      - Session formats: reference/session-formats.md
      - Differences from PoorWSGI: reference/poorwsgi.md
  - API reference:
      - Overview: api/index.md
      - meltemi.core: api/core.md
      - meltemi.router: api/router.md
      - meltemi.cache: api/cache.md
      - meltemi.transforms: api/transforms.md
      - meltemi.session: api/session.md
      - meltemi.testing: api/testing.md
      - meltemi.http: api/http.md
