package main

func eppPart() part { return part{} }
