// The upper die of a universal joint's cross, drawn closed: z = 0 is the middle of the flash. Lengths are in mm.
SetFactory("OpenCASCADE");
body = 15; height = 11;  // the radius of the body, and half of its height
arm = 7; reach = 28;     // the radius of each arm, and how far it reaches from the middle
flash = 1;               // half of its thickness
draft = 7 * Pi / 180; fillet = 2;
far = 50; e = 0.01;

// The body, turned so that its seam lies between two arms.
Cone(1) = {0, 0, 0, 0, 0, height, body, body - height * Tan(draft)};
rim() = Curve In BoundingBox{-far, -far, height - e, far, far, height + e};
Fillet{1}{rim()}{fillet}
Rotate {{0, 0, 1}, {0, 0, 0}, Pi / 4} { Volume{1}; }

// Two pairs of arms, each with its seam underneath.
For i In {2:3}
  Cylinder(i) = {0, 0, -reach, 0, 0, 2 * reach, arm};
  ends() = Abs(Boundary{ Surface{Abs(Boundary{ Volume{i}; })}; });
  Fillet{i}{ends()}{3}
  Rotate {{0, 1, 0}, {0, 0, 0}, Pi / 2} { Volume{i}; }
EndFor
Rotate {{0, 0, 1}, {0, 0, 0}, Pi / 2} { Volume{3}; }

// The block. Its edges are rounded where the arms meet the body, and then all around the impression.
Box(4) = {-far, -far, flash, 2 * far, 2 * far, 30};
BooleanDifference(5) = { Volume{4}; Delete; }{ Volume{1:3}; Delete; };
roots() = {};
For side In {-1:1:2}
  roots() += Curve In BoundingBox{side * body - 4, -arm - 1, 0, side * body + 4, arm + 1, arm + 1};
  roots() += Curve In BoundingBox{-arm - 1, side * body - 4, 0, arm + 1, side * body + 4, arm + 1};
EndFor
die() = Fillet{5}{roots()}{fillet};
edges() = Curve In BoundingBox{-reach - 1, -reach - 1, flash - e, reach + 1, reach + 1, flash + e};
Fillet{die()}{edges()}{1.5}
