format: jb-book
root: book/index
parts:
  - caption: Try it first
    chapters:
      - file: book/playground
  - caption: I. The problem and the algorithm
    numbered: 1
    chapters:
      - file: book/01-measurements
      - file: book/02-scalar-channel
      - file: book/03-diagonal-ep
      - file: book/04-state-evolution
  - caption: II. The paper
    numbered: 1
    chapters:
      - file: book/05-conditioning
      - file: book/06-dyson
      - file: book/07-schur-kernel
      - file: book/08-gaussian-process
      - file: book/09-memory
      - file: book/10-precision-replacement
  - caption: III. Beyond the paper
    numbered: 1
    chapters:
      - file: book/11-clipping
      - file: book/12-estimated-memory
      - file: book/13-profile-design
      - file: book/14-wireless-uplink
      - file: book/15-your-own-problem
  - caption: IV. Open questions
    numbered: 1
    chapters:
      - file: book/16-potential
      - file: book/17-stability
      - file: book/18-other-matrices
      - file: book/19-other-measurements
  - caption: The course
    chapters:
      - file: book/assignments/index
      - file: book/assignments/exam
      - file: book/assignments/project
      - file: book/assignments/slides
      - file: book/assignments/instructors
  - caption: Appendices
    chapters:
      - file: book/appendices/notation
      - file: book/appendices/glossary
      - file: book/appendices/gaussian
      - file: book/appendices/paper-map
      - file: book/appendices/benchmark
      - file: book/appendices/api
        sections:
          - file: book/appendices/api/fitting
          - file: book/appendices/api/radio
          - file: book/appendices/api/models
          - file: book/appendices/api/priors
          - file: book/appendices/api/likelihoods
          - file: book/appendices/api/running
          - file: book/appendices/api/steps
          - file: book/appendices/api/predicting
          - file: book/appendices/api/dissecting
          - file: book/appendices/api/experiments
          - file: book/appendices/api/drawing
          - file: book/appendices/api/inside-fit
      - file: book/appendices/bibliography
      - file: book/appendices/ideas
