"""From demixing matrices to equivalent models, of one target or merged from many."""
