"""Books and deals revalued on changed mortality, interest or expenses."""
