package main

func srrpPart() part { return part{} }
