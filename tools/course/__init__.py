"""Running a course: writing the assignments, and marking what students hand in."""
