"""What files state and MDAnalysis does not pass on.

`recognise` knows a format by its content. `text` and `binary` look up a format's boxes, walls and
times, and `survey` picks the look-up that suits a reader. `framewise` reads the files whose
frames MDAnalysis cannot find.
"""
