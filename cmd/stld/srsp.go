package main

func srspPart() part { return part{} }
