"""An analysis in plain words: three questions, each with an answer and its evidence."""
