package main

func recoveryPart() part { return part{} }
