// The section of an O-ring, in millimetres. x is the radius and y the axis.
// Make o_ring.msh with: gmsh -2 o_ring.geo
cord = 3.5;
diameter = 28.5;  // Of the cord's centre line.

// A square of 12 x 12 cells in the middle, and four blocks of 12 x 4 around it.
Point(1) = {diameter / 2, 0, 0};
For i In {0:3}
  angle = Pi / 4 + i * Pi / 2;
  Point(10 + i) = {diameter / 2 + 0.3 * cord * Cos(angle), 0.3 * cord * Sin(angle), 0};
  Point(20 + i) = {diameter / 2 + cord / 2 * Cos(angle), cord / 2 * Sin(angle), 0};
EndFor
For i In {0:3}
  Line(10 + i) = {10 + i, 10 + (i + 1) % 4};
  Circle(20 + i) = {20 + i, 1, 20 + (i + 1) % 4};
  Line(30 + i) = {10 + i, 20 + i};
EndFor
For i In {0:3}
  Curve Loop(1 + i) = {30 + i, 20 + i, -(30 + (i + 1) % 4), -(10 + i)};
  Plane Surface(1 + i) = {1 + i};
EndFor
Curve Loop(5) = {10:13};
Plane Surface(5) = {5};
Transfinite Curve{10:13, 20:23} = 13;
Transfinite Curve{30:33} = 5;
Transfinite Surface{1:5};
Recombine Surface{1:5};

Physical Surface("Ring") = {1:5};
Mesh.MshFileVersion = 4.1;
