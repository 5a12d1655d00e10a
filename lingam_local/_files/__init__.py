"""Tables and prior knowledge, read from the files that scientists have.

A table takes one path, whatever its format, and `reading` leads the way:

1. `source` unpacks the bytes, names their format and decodes any text.
2. `delimited` makes a `Grid` of the cells and their headings, with `lines` and `header`. A file
   whose columns have types needs no such search.
3. `roles` tells the variables from row names and annotations, and `values` gives them their types.
4. `reading` deals with the missing values, and returns the `Contents`.

An h5ad file leaves after the first step. `annotated` opens it, and the estimator reads it.
"""
