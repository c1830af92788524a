// A finned heat sink with two mounting holes, in metres.
// heat-sink.msh is made by: gmsh -3 -format msh41 heat-sink.geo
SetFactory("OpenCASCADE");

Box(1) = {-0.040, -0.020, 0, 0.080, 0.040, 0.005};
For fin In {0:4}
  Box(2 + fin) = {-0.0255 + 0.012 * fin, -0.020, 0.005, 0.003, 0.040, 0.025};
EndFor
Cylinder(10) = {-0.033, 0, 0, 0, 0, 0.005, 0.003};
Cylinder(11) = {0.033, 0, 0, 0, 0, 0.005, 0.003};

BooleanUnion(20) = {Volume{1}; Delete;}{Volume{2:6}; Delete;};
BooleanDifference(21) = {Volume{20}; Delete;}{Volume{10, 11}; Delete;};

Physical Volume("sink") = {21};

Mesh.MeshSizeMax = 0.0045;
Mesh.MeshSizeFromCurvature = 10;
