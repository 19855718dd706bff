package main

func escrowPart() part { return part{} }
