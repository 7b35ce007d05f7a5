"""Cheap physical checks that notice a misread box, unit or order of frames."""
