format: jb-book
root: index
parts:
  - caption: Start here
    chapters:
      - file: notation
  - caption: The paper
    numbered: 1
    chapters:
      - file: framework
      - file: control-primer
      - file: closed-loop
      - file: law-at-work
      - file: strategies
      - file: memory
      - file: perceptron
      - file: discounting
      - file: rats
      - file: discussion
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: learning-clock
      - file: push-or-give-up
      - file: own-learner
  - caption: Reference
    chapters:
      - file: reproduction
      - file: errata
      - file: instructors
      - file: api
      - file: build-info
      - file: bibliography
