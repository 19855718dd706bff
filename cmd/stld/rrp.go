package main

func rrpPart() part { return part{} }
