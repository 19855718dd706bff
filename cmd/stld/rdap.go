package main

func rdapPart() part { return part{} }
