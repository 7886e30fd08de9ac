"""The model as VTK geometry and colours."""
