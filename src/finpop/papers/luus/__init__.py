"""Luus, Neethling and de Wet: prediction error under complex sampling."""
