package main

func portalPart() part { return part{} }
