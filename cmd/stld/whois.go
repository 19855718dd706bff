package main

func whoisPart() part { return part{} }
