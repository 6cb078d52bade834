"""The classes that users hold: the data of the layers below, with reading, saving and plots."""
