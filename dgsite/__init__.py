"""dgsite"""
