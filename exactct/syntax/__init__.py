"""The grammar of the formula language: text in, a tree out. Nothing here runs what it reads."""
