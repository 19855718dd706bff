package main

func irisPart() part { return part{} }
